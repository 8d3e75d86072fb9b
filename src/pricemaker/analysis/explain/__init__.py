"""Why a build gains what it does."""
