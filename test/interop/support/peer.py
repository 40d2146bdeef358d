"""Runs the interop tests' Python for them, on loopback, so that Spark starts once for the whole suite."""

import json
import os
import secrets
import sys
import textwrap
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

HOME = sys.argv[1]
# Spark settings that take the place of the usual ones, as JSON.
OVERRIDES = json.loads(sys.argv[2]) if len(sys.argv) > 2 else {}
TOKEN = secrets.token_hex(16)
starting = threading.Lock()
sessions = {}


def start_spark():
    from delta import configure_spark_with_delta_pip
    from pyspark.sql import SparkSession

    settings = {
        "spark.master": "local[2]",
        "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": "0",
        "spark.connect.progress.reportInterval": "500ms",
        "spark.sql.catalogImplementation": "hive",
        "spark.sql.extensions": "io.delta.sql.DeltaSparkSessionExtension",
        "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.memory": "3g",
        # Tables here are tiny: quick compilation and few tasks matter more than peak speed.
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=512m"
        " -XX:+UseSerialGC -XX:MetaspaceSize=512m",
        "spark.sql.adaptive.enabled": "false",
        "spark.shuffle.compress": "false",
        "spark.broadcast.compress": "false",
        "spark.sql.ui.explainMode": "simple",
        # Each step has a session of its own. These let it reuse the code that Spark generated for the others.
        "spark.sql.artifact.isolation.enabled": "false",
        "spark.sql.codegen.cache.maxEntries": "5000",
        "spark.sql.shuffle.partitions": "1",
        "spark.databricks.delta.snapshotPartitions": "1",
        "spark.sql.codegen.wholeStage": "false",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "OFF",
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.warehouse.dir": os.path.abspath("warehouse"),
        "spark.jars.ivy": os.path.join(HOME, "ivy"),
        "spark.jars.ivySettings": os.path.join(os.path.dirname(os.path.abspath(__file__)), "ivysettings.xml"),
    }
    builder = SparkSession.builder.config(map=settings | OVERRIDES)
    return configure_spark_with_delta_pip(builder).getOrCreate()


def spark_session(name):
    """Sessions share one Spark, and keep their settings and views apart."""
    with starting:
        if None not in sessions:
            sessions[None] = start_spark()
        if name not in sessions:
            sessions[name] = sessions[None].newSession()
    session = sessions[name]
    session._jvm.org.apache.spark.sql.classic.SparkSession.setActiveSession(session._jsparkSession)
    return session


def run(request):
    scope = {"args": request.get("args"), "json": json}
    if "session" in request:
        scope["spark"] = spark_session(request["session"])
    exec(textwrap.dedent(request["code"]), scope)
    return scope.get("result")


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        if not secrets.compare_digest(self.path, f"/{TOKEN}"):
            return self.send_error(403)
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        try:
            reply = json.dumps({"result": run(request)}, default=str, allow_nan=False)
        except BaseException as error:  # A Rust panic is not an Exception.
            reply = json.dumps({"error": f"{type(error).__name__}: {error}"[:3000]})
        self.send_response(200)
        self.end_headers()
        self.wfile.write(reply.encode())

    def log_message(self, *_):
        pass


server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
threading.Thread(target=server.serve_forever, daemon=True).start()
print(f"http://127.0.0.1:{server.server_port}/{TOKEN}", flush=True)
# Standard input closes when the test run ends, however it ends; the JVM follows this process.
sys.stdin.read()
os._exit(0)
