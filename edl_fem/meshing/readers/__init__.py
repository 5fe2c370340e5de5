"""Files that other programs wrote become arrays. Nothing here builds or refines a mesh."""
