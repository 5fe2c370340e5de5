"""The model that resolves the double layer on the mesh: flat cells, pores and images."""
