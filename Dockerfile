FROM python:3.13-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/peakless && /opt/peakless/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.13-slim
COPY --from=build /opt/peakless /opt/peakless
# The kernels are compiled for any processor of this architecture, so the cache holds wherever the image runs.
ENV PATH=/opt/peakless/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/peakless \
    NUMBA_CPU_NAME=generic \
    PEAKLESS_DATA_DIR=/var/lib/peakless
RUN useradd --uid 10001 --create-home peakless && install -d -o peakless $NUMBA_CACHE_DIR $PEAKLESS_DATA_DIR
USER 10001
WORKDIR /home/peakless
RUN python -c "from peakless.solving.warm_up import warm_up; warm_up()"
VOLUME /var/lib/peakless
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/readyz', timeout=4)"]
ENTRYPOINT ["peakless"]
CMD ["serve", "--host", "0.0.0.0"]
