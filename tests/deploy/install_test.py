"""What `cmake --install` leaves."""
import re
import tempfile
import unittest
from pathlib import Path

import rig


class Install(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.prefix = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        rig.run("cmake", "--install", rig.BUILD, "--prefix", cls.prefix)
        cls.program = cls.prefix / "bin/fieldmux"

    def completions(self, *words):
        script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _fieldmux "$1"'
        return rig.run("bash", "-c", script + '; echo "${COMPREPLY[@]}"',
                       self.prefix / "share/bash-completion/completions/fieldmux",
                       self.program, *words).split()

    def test_the_program_runs_the_demo(self):
        with rig.demo(self.program) as (modbus, _):
            self.assertTrue(rig.loops_back(modbus, 1234))

    def test_the_man_page_has_every_command_with_its_options(self):
        page = rig.run("zcat", self.prefix / "share/man/man1/fieldmux.1.gz")
        commands = self.completions("")
        self.assertLessEqual({"run", "status", "health"}, set(commands))
        self.assertEqual(commands, list(dict.fromkeys(re.findall(r"\.SS fieldmux (\S+)", page))))
        self.assertRegex(page, r"(?s)\.SS fieldmux eds import\n.*\\-\\-connection")

    def test_bash_completes_commands_options_and_choices(self):
        self.assertEqual(self.completions("dem"), ["demo"])
        self.assertEqual(self.completions("eds", ""), ["import", "export"])
        self.assertEqual(self.completions("eds", "import", "a.eds", "--m"), ["--mac"])
        self.assertEqual(self.completions("init", "gw"), ["gw7472", "gw7473"])
        self.assertEqual(self.completions("run", ""), [], "file names are left to the shell")

    def test_every_configuration_for_containers_passes_check(self):
        files = [file for folder in ("compose", "kubernetes")
                 for file in (rig.DEPLOY / folder).rglob("gateway.yaml")]
        self.assertEqual(len(files), 4)
        for file in files:
            rig.run(self.program, "check", file)

    def test_the_guides_configuration_passes_check(self):
        guide = (self.prefix / "share/doc/fieldmux/deployment.md").read_text()
        (self.prefix / "credentials").touch()
        (self.prefix / "gateway.yaml").write_text(re.search(r"(?s)```yaml\n(.*?)```", guide)[1])
        self.assertIn("scada", rig.run(self.program, "check", self.prefix / "gateway.yaml"))


if __name__ == "__main__":
    rig.need("mbpoll")
    unittest.main(verbosity=2)
