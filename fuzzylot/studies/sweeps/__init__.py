"""Many scenarios of one problem: made, solved and stored chunk by chunk."""
