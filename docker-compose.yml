services:
  calibrant:
    build: .
    ports:
      - "127.0.0.1:8000:8000"
    environment:
      CALIBRANT_REDIS_URL: redis://redis:6379
      CALIBRANT_DATABASE_URL: postgresql://calibrant:${POSTGRES_PASSWORD:-calibrant}@postgres/calibrant
      CALIBRANT_API_KEYS: ${CALIBRANT_API_KEYS:-}
    depends_on:
      redis:
        condition: service_healthy
      postgres:
        condition: service_healthy
    stop_grace_period: 30s
    restart: unless-stopped

  redis:
    image: redis:7-alpine
    command: ["redis-server", "--save", "", "--maxmemory", "256mb", "--maxmemory-policy", "allkeys-lru"]
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 5s
    restart: unless-stopped

  postgres:
    image: postgres:15-alpine
    environment:
      POSTGRES_USER: calibrant
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-calibrant}
    volumes:
      - monitors:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "calibrant"]
      interval: 5s
    restart: unless-stopped

volumes:
  monitors:
