"""Files into the model, and results into files. All leniency towards input lives here."""
