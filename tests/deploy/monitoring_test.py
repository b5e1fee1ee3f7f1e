"""The alerts under promtool, and the dashboard against a Prometheus that scrapes the demo."""
import json
import re
import tempfile
import unittest
from pathlib import Path

import yaml

import rig

FOLDER = rig.DEPLOY / "monitoring"
RULES = yaml.safe_load((FOLDER / "alerts.yaml").read_text())["groups"][0]["rules"]
DASHBOARD = json.loads((FOLDER / "dashboard.json").read_text())


class Alerts(unittest.TestCase):
    def test_the_cases_pass(self):
        rig.run("promtool", "test", "rules", FOLDER / "alerts_test.yaml")

    def test_each_has_a_case_that_fires_and_one_that_does_not_and_says_what_to_check(self):
        tests = yaml.safe_load((FOLDER / "alerts_test.yaml").read_text())["tests"]
        cases = {(case["alertname"], bool(case["exp_alerts"]))
                 for test in tests for case in test["alert_rule_test"]}
        self.assertEqual(cases, {(rule["alert"], fires) for rule in RULES for fires in (0, 1)})
        for rule in RULES:
            self.assertTrue(rule["annotations"]["check"])


class Demo(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        modbus, http = cls.enterClassContext(rig.demo())
        cls.gateway = f"127.0.0.1:{http}"
        cls.port = cls.enterClassContext(rig.free_port())
        settings = yaml.safe_load((rig.DEPLOY / "compose/prometheus.yaml").read_text())
        settings["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
        settings["rule_files"] = [str(FOLDER / "alerts.yaml")]
        (folder / "prometheus.yaml").write_text(yaml.dump(settings))
        (folder / "targets.yaml").write_text(yaml.dump([{"targets": [cls.gateway]}]))
        cls.enterClassContext(rig.running("mbpoll", "-p", modbus, "-l", "200", "127.0.0.1"))
        cls.enterClassContext(rig.running(
            "prometheus", f"--config.file={folder}/prometheus.yaml",
            f"--storage.tsdb.path={folder}/data", f"--web.listen-address=127.0.0.1:{cls.port}"))

    def empty(self, expressions):
        """Those that give no number."""
        return rig.settle(lambda: [expression for expression in expressions
                                   if not set(rig.query(self.port, expression)) - {"NaN"}],
                          lambda left: not left)

    def test_every_query_of_every_panel_gives_a_number(self):
        panels = [panel for panel in DASHBOARD["panels"] if panel["type"] != "row"]
        self.assertTrue(panels and all(panel["targets"] for panel in panels))
        self.assertEqual([], self.empty([
            target["expr"].replace("$gateway", self.gateway).replace("$__rate_interval", "1m")
            for panel in panels for target in panel["targets"]]))

    def test_the_list_of_gateways_has_the_demo(self):
        variable = next(one for one in DASHBOARD["templating"]["list"] if one["name"] == "gateway")
        metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable["query"]).groups()
        self.assertEqual([self.gateway], rig.settle(
            lambda: rig.prometheus(self.port, f"label/{label}/values", **{"match[]": metric})))

    def test_the_alerts_select_series_that_exist(self):
        selectors = {selector for rule in RULES
                     for selector in re.findall(r"fieldmux_\w+(?:\{.*?\})?", rule["expr"])}
        # It appears with a node's first fault, and the demo's nodes have none.
        selectors.remove('fieldmux_device_faults_total{kind="timed_out"}')
        self.assertEqual([], self.empty(selectors))


if __name__ == "__main__":
    rig.need("prometheus", "promtool", "mbpoll")
    unittest.main(verbosity=2)
