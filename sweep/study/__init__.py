"""Study files: schema, loading, axes and tables."""
