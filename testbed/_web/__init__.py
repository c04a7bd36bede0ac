"""The web view, and the recordings that it plays. Only `server` imports aiohttp."""
