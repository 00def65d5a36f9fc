"""What the user is told, as data: a code, its arguments and a remedy, worded in one place.

To add a message, word it in the TOML file of its topic, in this folder. Every such file is read.

    step_late.text = "the step at {at:g} is after the last count of {series:quoted}"
    step_late.remedy = "correct `at` in `[data] steps`"
    step_late.page = "choose another date in the menus"
    step_late.settings = { "data.steps" = [] }

Then make it, with exactly the arguments that its wording names, and pass it on as any `str`:

    Message("step_late", at=2021.5, series=["food", "inhalant"])

A message with no remedy is just `code = "text"`. `page` replaces `remedy` on the page. `settings`
has each key of the study that could mend it, with the values to offer, or none if the user must
find one; there, "{name}" stands for an argument's value. A field is formatted as in an f-string,
or by one of the `STYLES` in `catalogue.py`. An argument may be another message. Write the code
out, so that `tests/messages` can check it against its wording.

Code tests `message.code`, and never the words. To say where a message applies, call
`message.at("clinic.csv")`; an f-string would lose the code and the remedy.
"""

from fitting.messages.message import Message, Remedy, Setting

__all__ = ["Message", "Remedy", "Setting"]
