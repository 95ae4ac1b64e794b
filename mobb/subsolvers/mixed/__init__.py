"""The subsolvers of a mixed model, beside the tree."""
