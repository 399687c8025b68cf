"""One midship section looked at closely: its properties, how it collapses, and the rule's checks."""
