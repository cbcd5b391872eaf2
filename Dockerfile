FROM python:3.11.14-slim-bookworm

ENV PYTHONUNBUFFERED=1 QISKIT_PARALLEL=FALSE

# The pinned dependencies get a layer of their own, so that a change to the code rebuilds quickly.
WORKDIR /source
COPY requirements.txt ./
RUN pip install --no-cache-dir -r requirements.txt
COPY pyproject.toml README.md ./
COPY app ./app
COPY bellwether ./bellwether
COPY examples ./examples
COPY migrations ./migrations
COPY worker ./worker
RUN pip install --no-cache-dir --no-deps . \
    && useradd --uid 10001 --create-home bellwether

USER 10001
WORKDIR /home/bellwether
EXPOSE 8000
CMD ["bellwether", "serve", "--host", "0.0.0.0"]
