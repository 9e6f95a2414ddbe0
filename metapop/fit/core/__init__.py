"""What all fitting methods share: free parameters, optimisation and result types."""
