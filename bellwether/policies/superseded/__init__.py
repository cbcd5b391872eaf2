"""Rules that are kept only to replay and resume stored detections."""
