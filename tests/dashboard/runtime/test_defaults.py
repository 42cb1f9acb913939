import json
import subprocess
import sys

SCRIPT = """
import json, sys
from bokeh.document import Document
from bokeh.models import Title
from bokeh.plotting import figure
from bokeh.themes import Theme
from starfathom.dashboard.runtime.defaults import remember_defaults

if sys.argv[1] == "remembered":
    remember_defaults()
    remember_defaults()
plain, themed = Document(), Document(theme=Theme(json={"attrs": {"Title": {"align": "right"}}}))
for document in (plain, themed):
    document.add_root(plot := figure(title="Stars"))
    plot.line([0, 1], [2, 3])
Title().tags.append("one title's own")
aligned = [document.roots[0].title.align for document in (plain, themed, plain)]
print(json.dumps([aligned, Title().tags, plain.to_json(deferred=False)["roots"]]))
"""


def test_documents_are_the_same_and_themes_and_lists_stay_each_models_own():
    remembered, usual = (
        json.loads(subprocess.check_output([sys.executable, "-P", "-c", SCRIPT, how]))
        for how in ("remembered", "usual")
    )
    assert remembered[:2] == [["left", "right", "left"], []]
    assert remembered == usual
