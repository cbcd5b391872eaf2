"""The yardstick for polling: a FastAPI route that reads one row from the same database."""

import os

import sqlalchemy as sa
from fastapi import FastAPI

app = FastAPI()
engine = sa.create_engine(
    os.environ["DATABASE_URL"].replace("postgresql:", "postgresql+psycopg:"), pool_size=16
)
QUERY = sa.text("SELECT id, status, shots FROM detections WHERE id = :id")


@app.get("/detections/{detection_id}")
def read(detection_id: str):
    with engine.connect() as connection:
        return dict(connection.execute(QUERY, {"id": detection_id}).mappings().one())
