"""What a policy is worth: several policies on the same draws of the uncertain parameters."""
