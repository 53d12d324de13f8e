# One server on this machine's port 1729:
#   TAXICAB_API_KEY=$(openssl rand -hex 24) docker compose -f deploy/compose.yaml up --build
name: taxicab

services:
  taxicab:
    image: taxicab
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    environment:
      TAXICAB_API_KEY: ${TAXICAB_API_KEY:?set it to the key that may write}
      TAXICAB_READ_KEY: ${TAXICAB_READ_KEY:-}
    ports:
      - "127.0.0.1:1729:1729"
    volumes:
      - data:/var/lib/taxicab
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 60s
    restart: unless-stopped

volumes:
  data:
