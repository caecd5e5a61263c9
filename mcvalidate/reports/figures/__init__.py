"""Pictures, drawn from the small summaries that a report keeps."""
