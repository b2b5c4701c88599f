"""What the formats share: decoding, tokens, numbers, names and safe writing."""
