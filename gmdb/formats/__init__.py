"""File readers and writers, a module per format. Nothing here touches the database."""
