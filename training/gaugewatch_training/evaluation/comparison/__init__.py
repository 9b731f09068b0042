"""Every method in the papers, behind one interface, and running them side by side."""
