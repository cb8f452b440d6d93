"""The paper's models. Each asks its approximation for what it needs, and names none."""
