"""What an edition says: its sentences, tables and charts."""
