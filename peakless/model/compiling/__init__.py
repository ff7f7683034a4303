"""From a Factory to an Instance, and from a Plan back to a schedule."""
