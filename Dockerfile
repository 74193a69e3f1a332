FROM python:3.11-slim
WORKDIR /app
COPY requirements.txt .
RUN pip install --no-cache-dir -r requirements.txt
COPY . .
RUN pip install --no-cache-dir --no-deps . \
    && useradd --create-home gmdb \
    && install -d -o gmdb -m 700 /data
ENV GMDB_HOME=/data
USER gmdb
WORKDIR /data
VOLUME /data
EXPOSE 8000
CMD ["gmdb", "serve", "--host", "0.0.0.0"]
