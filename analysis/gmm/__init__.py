"""Ground-motion models."""
