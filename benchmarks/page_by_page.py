"""Counts a project's traces of the last 30 days, one page after another: `page_by_page.py PROJECT_ID`."""

import os
import sys
from datetime import datetime, timedelta, timezone

import requests

session = requests.Session()
session.headers["X-API-Key"] = os.environ["LANGSMITH_API_KEY"]
query = {
    "project_ids": sys.argv[1:],
    "is_root": True,
    "min_start_time": (datetime.now(timezone.utc) - timedelta(days=30)).isoformat(),
    "selects": ["ID", "START_TIME", "END_TIME", "STATUS", "TAGS"],
    "page_size": 1000,
}
count = 0
while True:
    page = session.post(f"{os.environ['LANGSMITH_ENDPOINT']}/api/v2/runs/query", json=query).json()
    count += len(page.get("items", ()))
    if not page.get("next_cursor"):
        break
    query["cursor"] = page["next_cursor"]
print(count)
