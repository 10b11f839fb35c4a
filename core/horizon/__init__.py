"""What hides what: the horizon engines, site profiles and the viewshed sweep."""
