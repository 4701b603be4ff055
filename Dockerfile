FROM python:3.11-slim-bookworm

# For Chinese, Japanese and Korean labels in PNG plots.
RUN apt-get update \
    && apt-get install -y --no-install-recommends fonts-noto-cjk \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home calibrant \
    && install -d -o calibrant /data

WORKDIR /src
COPY requirements/run.txt requirements/run.txt
RUN pip install --no-cache-dir -r requirements/run.txt
COPY pyproject.toml README.md LICENSE ./
COPY service service
RUN pip install --no-cache-dir --no-deps .

USER 10001
WORKDIR /data
ENV XDG_DATA_HOME=/data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=10s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000, timeout=4); c.request('GET', '/health'); assert c.getresponse().status == 200"]
CMD ["calibrant", "serve", "--host", "0.0.0.0"]
