"""The request and response models, shared by the API and the client."""
