from validation.__main__ import PUBLISHED, reference_outcomes


def test_a_missing_reference_fails_and_says_where_it_is_published(tmp_path):
    outcomes = {outcome.name: outcome for outcome in reference_outcomes(tmp_path, tmp_path)}
    assert outcomes.keys() == PUBLISHED.keys() and not any(o.passed for o in outcomes.values())
    assert "NIST" in outcomes["rat42"].detail and "posteriordb" in outcomes["lynx_hare"].detail
