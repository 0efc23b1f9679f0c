"""The whole paper: TAS, segmentation, KL bases, and the bounds that make its search fast."""
