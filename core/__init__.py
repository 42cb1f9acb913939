"""The astronomy: models, priors, surveys and integrators. No Panel and no plotting."""
