"""Behind Debian's nginx with its default settings, under a sub-path; and what browsers and probes send."""

import gzip
import json
import re
import shutil
import socket
import subprocess

import httpx
import pytest

from tests.service import Service, eventually, example

QUICK, SITE = example("running-example"), "https://mes.example.com"
CONFIGURATION = """
daemon off; master_process off; pid pid; error_log stderr; events {{}}
http {{
  access_log off; client_body_temp_path a; proxy_temp_path b; fastcgi_temp_path c; uwsgi_temp_path d; scgi_temp_path e;
  server {{ listen 127.0.0.1:{port}; location /plan/ {{ proxy_pass {url}/; }} }}
}}
"""


@pytest.fixture(scope="module")
def proxy(tmp_path_factory):
    if (nginx := shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")) is None:
        pytest.skip("nginx is not installed. Install it to test the gateway behind it.")
    folder, settings = (
        tmp_path_factory.mktemp("proxy"),
        {"root_path": "plan/", "cors_origins": SITE, "max_body_bytes": 10**5},
    )
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with Service(folder, "--workers", "0", **settings) as service:
        (folder / "nginx.conf").write_text(CONFIGURATION.format(port=port, url=service.url))
        process = subprocess.Popen([nginx, "-p", folder, "-c", folder / "nginx.conf", "-e", "stderr"])
        try:
            eventually((folder / "pid").exists)
            with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=90, trust_env=False) as http:
                yield http
        finally:
            process.terminate()
            process.wait()


def test_jobs_the_docs_and_the_spec_work_under_a_sub_path(proxy):
    own_page = {"Origin": str(proxy.base_url), "Sec-Fetch-Site": "same-origin"}
    location = proxy.post("/plan/v1/jobs", json=QUICK, headers=own_page).headers["location"]
    assert proxy.get(location).json()["state"] == "queued"
    docs = proxy.get("/plan/", follow_redirects=True)
    links = re.findall(r"""["'](/[^"']*\.(?:js|css|png|json))["']""", docs.text)
    assert [proxy.get(link).status_code for link in links] == [200] * 4
    assert proxy.get("/plan/openapi.json").json()["servers"] == [{"url": "/plan"}]
    assert proxy.put("/plan/v1/jobs").headers["allow"] == "GET, POST"


def test_head_is_answered_and_only_the_named_sites_may_call(proxy, service):
    assert [proxy.head(f"/plan/{route}").status_code for route in ("healthz", "readyz")] == [200, 503]
    asking = {"Origin": SITE, "Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "x-api-key"}
    assert proxy.options("/plan/v1/jobs", headers=asking).headers["access-control-allow-origin"] == SITE
    reply = proxy.post("/plan/v1/jobs", json=QUICK, headers={"Origin": SITE})
    assert (reply.status_code, "Location" in reply.headers["access-control-expose-headers"]) == (202, True)
    rebound = {"Origin": "https://other.example.com", "Sec-Fetch-Site": "same-origin"}
    assert proxy.post("/plan/v1/jobs", json=QUICK, headers=rebound).status_code == 403
    assert "access-control-allow-origin" not in service.http.options("/v1/jobs", headers=asking).headers


def test_a_packed_body_is_held_to_the_limit_once_unpacked(proxy):
    def status(body, encoding="gzip"):
        return proxy.post("/plan/v1/jobs", content=body, headers={"Content-Encoding": encoding}).status_code

    packed, padded = (gzip.compress(json.dumps(QUICK).encode() + b" " * count) for count in (0, 10**5))
    assert [status(packed), status(padded), status(packed[:-9]), status(packed, "br")] == [202, 413, 400, 415]


def test_the_longest_poll_answers_before_nginx_gives_up(proxy):
    location = proxy.post("/plan/v1/jobs", json=QUICK).headers["location"]
    assert proxy.get(location, params={"wait": 60}).json()["state"] == "queued"
