"""Time to the next long stop, after Yeh et al. (2019), and a survival model beside it."""
