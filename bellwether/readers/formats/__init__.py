"""File formats: from bytes to text, tables and documents, whatever those mean."""
