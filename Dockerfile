FROM python:3.11-slim

ENV PIP_NO_CACHE_DIR=1 PYTHONUNBUFFERED=1 DPD_CACHE_DIR=/var/cache/dpd
WORKDIR /src
COPY requirements.txt .
RUN pip install --requirement requirements.txt
COPY . .
RUN pip install --no-deps . \
    && useradd --create-home --uid 1000 dpd \
    && install --directory --owner dpd --mode 700 "$DPD_CACHE_DIR"

USER dpd
WORKDIR /home/dpd
# On another kind of processor the server compiles them again, in the background.
RUN python -m dpdcore.kernels
VOLUME /var/cache/dpd
EXPOSE 8501
HEALTHCHECK --interval=30s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8501/_stcore/health', timeout=4)"]

# There is no login. `docker run -p 127.0.0.1:8501:8501` keeps the app to this machine;
# `-p 8501:8501` opens it to everyone who can reach it, such as a class.
CMD ["dpd", "app", "--host", "0.0.0.0", "--no-browser"]
