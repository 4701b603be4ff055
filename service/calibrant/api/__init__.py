"""HTTP: the app, the one pipeline that every request takes, schemas and thin routes."""
