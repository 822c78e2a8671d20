"""Prints what an independent parser finds in a file of XML or of Prometheus metrics, as JSON."""

import json
import pathlib
import sys
from xml.etree import ElementTree

from prometheus_client.parser import text_string_to_metric_families


def tree(element):
    if len(element) == 0:
        return element.text
    return [[child.tag, child.get("path"), tree(child)] for child in element]


text = pathlib.Path(sys.argv[2]).read_text(encoding="utf-8")
if sys.argv[1] == "xml":
    found = tree(ElementTree.fromstring(text))
else:
    samples = [sample for family in text_string_to_metric_families(text) for sample in family.samples]
    found = {" ".join([sample.name, *sample.labels.values()]): sample.value for sample in samples}
json.dump(found, sys.stdout)
