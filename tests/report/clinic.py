"""An invented clinic: quarters, a part year, a suppressed cell, a survey, and hostile names."""

TITLE = "<script>window.hacked = 1</script> $1 and $2"
CASES = "=1+1 <b>$x^$</b>"
SCENARIO = "../<img src=x onerror=window.hacked=1>"
QUESTION = "@SUM(A1) `<i>grows</i>`"

STUDY = f"""
title = "{TITLE}"
model = "model.toml"
[data]
file = "data.csv"
simulated = true
[observe."{CASES}"]
aliases = ["cases"]
expression = "x"
over = "total"
noise = "poisson"
unit = "$people$"
[observe.share]
expression = "x / 400"
over = "mean"
noise = "binomial"
[estimate]
inflow = {{ prior = "lognormal", median = 10, sigma = 1 }}
x_0 = {{ guess = 40 }}
[questions]
"{QUESTION}" = "inflow / decay > x_0"
[[scenario]]
name = "{SCENARIO}"
from = 2020
ramp = 5
set = {{ decay = "2 * decay" }}
"""

FIRST_DATA = """period,series,value,n
2010-Q3,cases,<15,
2010-Q4,cases,12,
2011,cases,52,
2012,cases,55,
2013,cases,63,
2014-01,cases,6,
2014-02,cases,5,
2015,cases,74,
2011-2013,share,28,200
2015,share,9,50
"""
LATER_DATA = FIRST_DATA.replace("2013,cases,63", "2013,cases,64") + (
    "2016,cases,78,\n2017-Q1,cases,36,\n"
)
