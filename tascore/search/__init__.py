"""From a clip to its matches: two nets catch candidates, and one judge decides."""
