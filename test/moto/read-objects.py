"""Reads a bucket of gzipped JSON lines with boto3 and Python's own gzip, and prints each record with its partition."""
import gzip
import json
import sys
from urllib.parse import unquote

import boto3

url, bucket = sys.argv[1:]
rows = []
for item in boto3.resource("s3", endpoint_url=url).Bucket(bucket).objects.all():
    steps = [step.split("=") for step in item.key.split("/") if "=" in step]
    partition = {name: unquote(value) for name, value in steps}
    with gzip.open(item.get()["Body"], "rt", encoding="utf-8") as lines:
        rows += [{"record": json.loads(line), "partition": partition} for line in lines]
print(json.dumps(rows))
