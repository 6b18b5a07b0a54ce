"""What a change to some latent variables would do."""
