"""Celery only: the task, the broker and the worker process. Installed as `bellwether.worker`."""
