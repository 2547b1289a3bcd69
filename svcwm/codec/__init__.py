"""The H.264/SVC model: settings, plans, encoder, decoder and extractor."""
