# A model made this translation from the English. No native speaker has checked it.

tickets-title = Obtener un tique
tickets-about = Algunos sitios piden un tique para evitar el correo no deseado. No cuesta dinero y no necesita una cuenta.
tickets-about-return = Cuando lo tenga, podrá volver con él a { $site }.
tickets-none = En este momento no se puede obtener un tique aquí.
tickets-earned = Aquí tiene su tique
tickets-return = Continuar a { $site }
tickets-copy = Cópielo y péguelo donde le pidieron un tique.
tickets-bound = Se puede usar una vez, hasta el { $time }, y solo para el fin por el que le enviaron aquí.
tickets-unbound = Se puede usar una vez, hasta el { $time }. Cualquiera que lo vea puede usarlo, así que no lo comparta.
tickets-error-stamp = Ese sello no corresponde a este tique. Ejecute el comando de esta página y pegue todo lo que muestre.
tickets-error-stamps = Demasiados sellos eran incorrectos. Vuelva al sitio que le envió aquí y empiece de nuevo.
tickets-error-answer = Eso no es lo que muestra la imagen. Inténtelo de nuevo o pida otra imagen.
tickets-error-picture = Ya no se puede responder a esa imagen. Pida otra.
tickets-error-no-pictures = En este momento no hay imágenes.
tickets-error-busy = Ha habido demasiadas solicitudes. Espere unos minutos e inténtelo de nuevo.
trouble-tickets-link = Este enlace no funciona
trouble-tickets-link-advice = Vuelva al sitio que le envió aquí y empiece de nuevo.
