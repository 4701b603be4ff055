"""A real Prometheus scrapes the service, and the example rules and dashboard work on what it gets."""

import json
import shutil
import subprocess

import yaml

from tests.support.needs import ROOT, program
from tests.support.replies import ok
from tests.support.servers import Calibrant, Web, wait_until

EXAMPLES = ROOT / "examples" / "monitoring"
DRIFTING = 'drifting "東京" \\'


class Prometheus(Web):
    def __init__(self, target):
        super().__init__()
        shutil.copy(EXAMPLES / "alerts.yml", self.folder)
        config = (EXAMPLES / "prometheus.yml").read_text().replace("127.0.0.1:8000", target).replace("1m", "1s")
        (self.folder / "prometheus.yml").write_text(config)

    def command(self):
        return [
            program("prometheus"),
            "--config.file=prometheus.yml",
            "--storage.tsdb.path=data",
            f"--web.listen-address=127.0.0.1:{self.port}",
        ]

    def query(self, expression):
        reply = self.get("/api/v1/query", params={"query": expression})
        return reply.json()["data"]["result"] if reply.status_code == 200 else []


def test_the_alert_fires_on_a_drifting_model_and_not_on_a_sound_one(rng):
    scores = rng.random(20_000)
    with Calibrant() as server:
        for name, chances in (("sound", scores), (DRIFTING, scores**1.3)):
            body = {"scores": scores.tolist(), "responses": (rng.random(20_000) < chances).tolist()}
            ok(server.post(f"/monitors/{name}/observations", json=body))
        subprocess.run([program("promtool"), "check", "metrics"], input=server.get("/metrics").content, check=True)
        with Prometheus(f"127.0.0.1:{server.port}") as prometheus:
            scraped = wait_until(lambda: prometheus.query('{__name__=~"calibrant_(monitor|store).*"}'), pause=0.2)
            (statistic,) = prometheus.query('calibrant_monitor_statistic{monitor="sound"}')
            assert float(statistic["value"][1]) == ok(server.get("/monitors/sound?window=24h"))["kuiper"]["statistic"]
            for panel in json.loads((EXAMPLES / "grafana-dashboard.json").read_text())["panels"]:
                series = prometheus.query(panel["targets"][0]["expr"].replace("$monitor", ".+"))
                assert {each["metric"]["monitor"] for each in series} == {"sound", DRIFTING}

            (prometheus.folder / "test.yml").write_text(yaml.safe_dump(rule_test(scraped)))
            checked = subprocess.run(
                [program("promtool"), "test", "rules", "test.yml"],
                cwd=prometheus.folder,
                capture_output=True,
                text=True,
            )
            assert checked.returncode == 0, checked.stdout + checked.stderr


def rule_test(scraped):
    """Holds the scraped values for two hours, and expects alerts for the drifting monitor alone."""

    def series(sample):
        labels = ", ".join(
            f"{name}={json.dumps(value, ensure_ascii=False)}" for name, value in sample["metric"].items()
        )
        return {"series": f"{{{labels}}}", "values": f"{sample['value'][1]}+0x120"}

    def alert(severity, summary):
        return [
            {
                "exp_labels": {"monitor": DRIFTING, "severity": severity},
                "exp_annotations": {"summary": f"{DRIFTING} {summary}"},
            }
        ]

    expected = {
        "ModelMiscalibrated": alert("page", "is off by more than the tolerance"),
        "ModelDeviates": alert("ticket", "deviates by more than chance"),
        "MonitorSilent": [],
        "MonitorsUnavailable": [],
    }
    checks = [{"eval_time": "90m", "alertname": name, "exp_alerts": alerts} for name, alerts in expected.items()]
    return {
        "rule_files": ["alerts.yml"],
        "tests": [{"interval": "1m", "input_series": list(map(series, scraped)), "alert_rule_test": checks}],
    }
