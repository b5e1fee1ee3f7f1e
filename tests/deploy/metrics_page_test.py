"""docs/metrics.md against the code."""
import re
import unittest

import rig

NAME = r"(?:fieldmux|process)_[a-z0-9_]+"
PAGE = rig.SOURCE / "docs/metrics.md"
ROWS = re.findall(rf"^\| `({NAME})` \| (\w+) \|([^|]*)\|", PAGE.read_text(), re.M)
DOCUMENTED = {name: (kind, set(re.findall(r"\w+", labels))) for name, kind, labels in ROWS}


def names_in(pattern, files):
    """Each name, with a file that has it."""
    return {name: str(file.relative_to(rig.SOURCE))
            for file in files for name in re.findall(pattern, file.read_text())}


class MetricsPage(unittest.TestCase):
    maxDiff = None

    def test_it_has_one_row_for_each_metric_of_the_code(self):
        coded = names_in(f'"({NAME})"', [file for folder in ("actors", "app", "io")
                                         for file in (rig.SOURCE / folder).rglob("*.[ch]pp")])
        wrong = [f"add a row for {name} of {coded[name]}" for name in coded.keys() - DOCUMENTED]
        wrong += [f"the code has no {name}" for name in DOCUMENTED.keys() - coded]
        self.assertFalse(wrong, "\n".join(["docs/metrics.md:", *sorted(wrong)]))
        self.assertEqual(len(ROWS), len(DOCUMENTED), "a metric has two rows")

    def test_its_types_and_labels_are_those_of_the_demo(self):
        with rig.demo() as (_, http):
            families = rig.get(http, "/metrics").split("# TYPE ")[1:]
        self.assertGreater(len(families), 50)
        wrong = []
        for family in families:
            name, kind = family.split()[:2]
            labels = set(re.findall(r'[{,](\w+)="', family)) - {"le"}
            if DOCUMENTED.get(name) != (kind, labels):
                listed = ", ".join(f"`{label}`" for label in sorted(labels))
                wrong.append(f"| `{name}` | {kind} | {listed} |")
        self.assertFalse(wrong, "\n".join(["docs/metrics.md should have:", *wrong]))

    def test_other_pages_and_the_rules_name_only_metrics_that_it_has(self):
        files = [*(rig.SOURCE / "docs").glob("*.md"), *(rig.DEPLOY / "monitoring").iterdir()]
        named = names_in(r"\b(fieldmux_[a-z_]+?)(?:_bucket|_sum|_count)?\b", files)
        self.assertEqual({}, {name: named[name] for name in named.keys() - DOCUMENTED})


if __name__ == "__main__":
    unittest.main(verbosity=2)
